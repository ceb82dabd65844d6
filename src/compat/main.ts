import { programArguments } from '../base/arguments';
import { runTool } from './run';
import { TOOLS } from './tools';

/** `skip` is the number of arguments that named the tool. */
export async function main(name: string, skip: number): Promise<number> {
  const tool = await TOOLS[name]?.();
  return tool ? runTool(tool, programArguments().slice(skip)) : 1;
}
