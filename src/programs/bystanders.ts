// Programs that use no IPC object themselves, by the kernel's names for their processes.

const SHELLS = 'sh|bash|dash|ash|zsh|fish|ksh|mksh|csh|tcsh|busybox';
const LAUNCHERS =
  'sudo|su|doas|runuser|pkexec|env|timeout|time|nice|nohup|setsid|setpriv|unshare|nsenter|chroot|bwrap|flock|xargs|watch|script|strace';
const SESSION_SERVICES =
  'ssh-agent|gpg-agent|gnome-keyring-d|sshd|sshd-session|login|cron|systemd|\\(sd-pam\\)|dbus-daemon|screen|tmux.*';

const TASK_RUNNERS = 'g?make|ninja|just|ctest|npm.*|yarn|pnpm';

/** It only hands its arguments and environment on to the command that it starts. */
export const PASSES_ON = new RegExp(`^(${SHELLS}|${LAUNCHERS}|${TASK_RUNNERS})$`);

/** Many of these keep even their own user from inspecting them, and every login has some. */
export const MAKES_NO_CALLS = new RegExp(`^(${SHELLS}|${LAUNCHERS}|${SESSION_SERVICES})$`);

/** Unlike a shell, it makes no temporary files either. */
export const MAKES_NO_FILES = new RegExp(`^(${LAUNCHERS}|${SESSION_SERVICES})$`);

/** It waits, or looks at files that another program made. */
export const ONLY_READS =
  /^(sleep|cat|tail|head|less|more|grep|ls|du|stat|wc|xxd|od|hexdump|strings|lsof|fuser|inotifywait)$/;

/** Its name says nothing of what it runs, and every host has idle ones. */
export const INTERPRETER = /^(node|MainThread|python[\d.]*)$/;
