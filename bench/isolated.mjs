// Imported by whatever makes or removes objects, so that it never reaches the host's.
if (!process.env.IPCKIT_ISOLATED) {
  console.error('run this through npm, which puts it in private namespaces');
  process.exit(1);
}
