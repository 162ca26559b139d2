/** What a driver's `begin` gives if it had nothing to wait for, so that nobody spends a promise on waiting. */
export const DONE: Promise<void> = Promise.resolve();
