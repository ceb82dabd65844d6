"""The other side of the tests: libc through ctypes, sharing no code with ipckit."""
import ctypes as ct
import mmap, os, struct, sys, time


class LazyModule:
    """Imported on first use. The three below would double the time that Python takes to start."""

    def __init__(self, name):
        self._name = name

    def __getattr__(self, attribute):
        return getattr(__import__(self._name), attribute)


json, signal, threading = map(LazyModule, ("json", "signal", "threading"))

libc = ct.CDLL(None, use_errno=True)
rt = ct.CDLL("librt.so.1", use_errno=True)
CREAT, NOWAIT, NORESERVE, UNDO = 0o1000, 0o4000, 0o10000, 0x1000
RMID, SET, STAT, SHM_LOCK, SETVAL, GETVAL = 0, 1, 2, 11, 16, 12
EMFILE = 24
libc.shmat.restype = libc.sem_open.restype = libc.mmap.restype = ct.c_void_p
os.umask(0)


def check(result):
    if result == -1:
        raise OSError(ct.get_errno(), os.strerror(ct.get_errno()))
    return result


def to_json(value):
    """What json.dumps gives, without importing it for the usual values."""
    if value is None:
        return "null"
    if type(value) is int:
        return str(value)
    if type(value) is str:
        return __import__("_json").encode_basestring_ascii(value)
    if type(value) in (list, tuple):
        return f"[{', '.join(map(to_json, value))}]"
    return json.dumps(value)


def out(value=None):
    print(to_json(value))


def stay():
    while True:
        libc.pause()


def msgget(key=0, mode=0o600):
    return check(libc.msgget(ct.c_int(key), CREAT | mode))


def semget(key=0, count=1, mode=0o600):
    return check(libc.semget(ct.c_int(key), count, CREAT | mode))


def shmget(key=0, size=4096, mode=0o600):
    return check(libc.shmget(ct.c_int(key), ct.c_size_t(size), CREAT | mode))


def ctl(kind, id, command, data=None):
    args = (id, 0, command, data) if kind == "sem" else (id, command, data)
    return check(getattr(libc, kind + "ctl")(*args))


def give(kind, id, uid, gid=0):
    data = ct.create_string_buffer(128)
    ctl(kind, id, STAT, data)
    struct.pack_into("II", data, 4, uid, gid)
    ctl(kind, id, SET, data)
    return id


def send(id, body, type=1, flags=0):
    check(libc.msgsnd(id, struct.pack("q", type) + body, ct.c_size_t(len(body)), flags))
    return id


def receive(id, flags=0, size=1 << 17):
    data = ct.create_string_buffer(8 + size)
    length = check(libc.msgrcv(id, data, ct.c_size_t(size), ct.c_long(0), flags))
    return struct.unpack_from("q", data)[0], ct.string_at(data, 8 + length)[8:]


def drain(take):
    """Every message that `take` gives, as [type or priority, Latin-1 text]."""
    messages = []
    try:
        while True:
            tag, body = take()
            messages.append([tag, body.decode("latin1")])
    except OSError:
        return messages


def queued(id):
    return drain(lambda: receive(id, NOWAIT))


def semop(id, num, delta, flags=0):
    check(libc.semop(id, struct.pack("Hhh", num, delta, flags), ct.c_size_t(1)))
    return id


def values(id, count=1):
    return [check(libc.semctl(id, num, GETVAL)) for num in range(count)]


def attach(id):
    address = libc.shmat(id, None, 0)
    check(ct.c_long(address).value)
    return address


def mq_open(name, flags=os.O_RDWR | os.O_CREAT, mode=0o600):
    # RLIMIT_MSGQUEUE allows a user nine such queues in all namespaces together, and the kernel frees
    # those of a finished test a little later. So wait for room.
    for _ in range(500):
        fd = rt.mq_open(os.fsencode(name), flags, mode, None)
        if fd != -1 or ct.get_errno() != EMFILE:
            break
        time.sleep(0.02)
    return check(fd)


def mq_send(fd, body, priority=0):
    check(rt.mq_send(fd, body, ct.c_size_t(len(body)), priority))


def mq_receive(fd):
    data, priority = ct.create_string_buffer(8192), ct.c_uint()
    length = check(rt.mq_receive(fd, data, ct.c_size_t(8192), ct.byref(priority)))
    return priority.value, data.raw[:length]


def mq_queued(name):
    fd = mq_open(name, os.O_RDONLY | os.O_NONBLOCK)
    return drain(lambda: mq_receive(fd))


def sem_open(name, value=0, mode=0o600):
    address = libc.sem_open(os.fsencode(name), os.O_CREAT, mode, value)
    check(0 if address else -1)
    return ct.c_void_p(address)


def sem_value(name):
    value = ct.c_int()
    libc.sem_getvalue(sem_open(name), ct.byref(value))
    return value.value


def shm_open(name, size=4096, mode=0o600):
    fd = check(rt.shm_open(os.fsencode(name), os.O_RDWR | os.O_CREAT, mode))
    os.ftruncate(fd, size)
    return fd


def map_only(name, mode=0o600):
    """Maps a POSIX segment and keeps no descriptor, which Python's own mmap would."""
    fd = shm_open(name, mode=mode)
    address = libc.mmap(None, ct.c_size_t(4096), mmap.PROT_READ, mmap.MAP_SHARED, fd, ct.c_long(0))
    os.close(fd)
    return address


def in_thread(action):
    threading.Thread(target=action, daemon=True).start()


def leak_all(name="/leak"):
    """One used object of each of the six sorts. Gives their refs."""
    queue = send(msgget(), b"x")
    receive(queue)
    mq_open(name), sem_open(name), shm_open(name)
    sysv = [f"msg:{queue}", f"sem:{semop(semget(), 0, 1)}", f"shm:{shmget()}"]
    return sysv + [f"{kind}:{name}" for kind in ("msg", "sem", "shm")]
