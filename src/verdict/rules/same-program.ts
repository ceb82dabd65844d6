import { baseName } from '../../base/text';
import { ONLY_READS, PASSES_ON } from '../../programs/bystanders';
import { mayAccess } from '../access';
import { everyone, indexBy, roleIn } from '../recorded-users';
import type { Rule } from '../rule';
import { named } from '../state';
import { canFindOrRemember, counts, possibleUser } from '../suspects';
import { isServiceFile } from './service-file';

/** An upgrade replaces the file of a running program, and can change the version in its name. */
const stemOf = (program: string) => baseName(program).replace(/[\d.]*( \(deleted\))?$/, '');

const running = indexBy(({ program }) => stemOf(program));

export const sameProgram: Rule = {
  name: 'same-program',
  state: 'unknown',
  summary:
    'The record shows that it was used by a program or script which is running again, and can know of it.',
  judge(object, facts) {
    const { history, host, profile } = facts;
    const isSaved = history && isServiceFile(object, profile);
    return (
      history &&
      everyone(history).flatMap((then) => {
        const { program, script } = then;
        if (ONLY_READS.test(program) || (PASSES_ON.test(program) && !script)) return [];
        const what = script === undefined ? 'program' : 'script';
        const why = `it runs the same ${what} as ${named(then)}, which ${roleIn(history, then)}`;
        return running(host, stemOf(program))
          .filter(
            (process) =>
              process.script === script &&
              (isSaved || canFindOrRemember(process.knowsSince, object, facts)) &&
              counts(process, profile) &&
              mayAccess(process, profile) &&
              !(profile.known?.program.controlSegment && process.listsItsSegments) &&
              !process.isOnlooker,
          )
          .map((process) => possibleUser(process, why));
      })
    );
  },
};
