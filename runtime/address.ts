export interface Message {
  readonly type: string;
}
