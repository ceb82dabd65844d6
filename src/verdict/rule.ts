import type { IpcObject } from '../base/objects';
import type { Facts } from './facts';
import type { PossibleUser, State } from './state';

/** A sentence, or a process that could still need the object. */
export type Reason = string | PossibleUser;

export interface Rule {
  /** As the field `rule` shows it. */
  name: string;
  /** The state that its findings speak for. */
  state: State;
  /** One sentence for the manual. */
  summary: string;
  judge: (object: IpcObject, facts: Facts) => string | readonly Reason[] | undefined;
  /** A few words that can stand for its reason on a narrow screen. */
  brief?: (facts: Facts) => string;
}
