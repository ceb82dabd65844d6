import { MAKES_NO_CALLS } from '../../programs/bystanders';
import { wasAbandoned } from '../recorded-users';
import { suspectRule } from '../suspects';

// A daemon makes a lock as root for its workers, whose calls we may be unable to see.
export const givenAway = suspectRule({
  name: 'given-away',
  summary: 'Its creator gave it to another user, who runs a static program or one with an FFI.',
  isRefutedBy: wasAbandoned,
  appliesTo: (profile) => profile.isGivenAway,
  suspect: (process, { uid }) =>
    process.credentials.uids.includes(uid) &&
    !MAKES_NO_CALLS.test(process.name) &&
    process.mayCallUnseen
      ? { why: 'the object was given to its user', since: process.started }
      : undefined,
});
