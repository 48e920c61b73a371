export const ROLES = ['scheduler', 'merger', 'executor', 'web'] as const;

export type Role = (typeof ROLES)[number];
