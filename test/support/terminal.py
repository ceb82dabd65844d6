"""Runs a script on a pseudo-terminal, and prints what the terminal received."""
import fcntl, os, pty, struct, sys, termios

columns, prompt, keys, script = sys.argv[1:]
pid, terminal = pty.fork()
if pid == 0:
    fcntl.ioctl(0, termios.TIOCSWINSZ, struct.pack("HHHH", 24, int(columns), 0, 0))
    os.execvp("bash", ["bash", "--norc", "-c", script])

screen = b""
try:
    while chunk := os.read(terminal, 65536):
        screen += chunk
        os.write(1, chunk.replace(b"\r", b""))
        if keys and prompt.encode() in screen:
            os.write(terminal, keys.encode())
            keys = ""
except OSError:
    pass
status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
sys.exit(128 - status if status < 0 else status)
