// A key from ftok(3) is a project byte, the low byte of the device, and the low 16 bits of the inode.

export const fileBits = (device: number, inode: number) => (device % 256) * 65536 + (inode % 65536);
export const bitsOfKey = (key: number) => key & 0xffffff;
export const hasProject = (key: number) => key >>> 24 !== 0;
