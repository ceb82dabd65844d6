import type { Tool } from './tool';

export const TOOLS: Record<string, () => Promise<Tool>> = {
  ipcs: () => import('./ipcs'),
  ipcrm: () => import('./ipcrm'),
  ipcmk: () => import('./ipcmk'),
};
