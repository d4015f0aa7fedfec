/** Where diagnostics go; `console` fits. Without one, nothing is printed. */
export interface Logger {
  /** Routine detail, such as a stream opening. */
  debug(message: string): void;
  /** Something failed, and the work goes on. */
  warn(message: string): void;
}
