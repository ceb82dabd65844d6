import { isAttached } from '../../base/objects';
import { plural } from '../../base/text';
import type { Rule } from '../rule';

export const kernelCount: Rule = {
  name: 'kernel-count',
  state: 'in-use',
  summary: 'The kernel counts an attachment, a waiter or an open file, in whatever namespace.',
  judge(object, { waiters, lease }) {
    if (isAttached(object)) return `the kernel counts ${plural(object.attached, 'attachment')}`;
    if (waiters > 0) return `the kernel counts ${plural(waiters, 'waiter')}`;
    return lease === 'held' ? 'the kernel says that a process has it open or mapped' : undefined;
  },
};
