declare module 'fs-native-extensions' {
  /** Takes an exclusive lock on the whole file without waiting, and says whether it got it. */
  export function tryLock(descriptor: number): boolean;
}
