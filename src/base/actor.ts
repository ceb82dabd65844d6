/** Who made, used or removed an object, as `trace`, `run --trace` and the record all give it. */
export interface Actor {
  /** 0 for a process outside our PID namespace. */
  pid: number;
  /** Its command line at the time. Empty if that is not known. */
  command: string;
  /** Their command lines, nearest first. */
  parents: string[];
}
