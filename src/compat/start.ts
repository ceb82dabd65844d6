import { programArguments } from '../base/arguments';
import { hasCode } from '../base/errors';
import { writeStderr } from '../base/stdio';
import { WriteFailure } from '../host/system-errors';
import { report } from '../output/failures';
import { BadUsage } from './getopt';
import { Console, type Tool } from './tool';

export function runTool(tool: Tool, args: string[]): number {
  const out = new Console(tool.manual);
  const fail = (error: unknown) => {
    report(error, out.warn);
    if (error instanceof BadUsage)
      writeStderr(`Try '${tool.manual.name} --help' for more information.\n`);
    return 1;
  };
  let status: number;
  try {
    status = tool.run(args, out);
  } catch (error) {
    status = fail(error);
  }
  try {
    out.flush();
    return status;
  } catch (error) {
    // util-linux does not mind a stdout that was closed from the start.
    return error instanceof WriteFailure && hasCode(error.cause, 'EBADF') ? status : fail(error);
  }
}

/** `skip` is the number of arguments that named the tool. */
export function start(tool: Tool, skip: number): number {
  return runTool(tool, programArguments().slice(skip));
}
