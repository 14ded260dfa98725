/** Words of a channel's memory that a parent writes, and its worker reads when it needs them. */
export const Hint = {
  /** How many busy processes share the machine with this one, itself included. 0 when unknown. */
  sharers: 0,
  /** 1 while a progress bar is on the terminal. Output for the terminal then goes through the parent. */
  relayOutput: 1,
} as const;
