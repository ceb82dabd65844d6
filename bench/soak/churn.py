"""Creates, uses and drops objects of all six sorts, and has short-lived children leak some.

Prints the objects that vanished while held, and the leaks that clean has no evidence against.
"""
import random
from peer import *

count, seed = map(int, sys.argv[1:])
random.seed(seed)
SORTS = [(kind, posix) for kind in ("msg", "sem", "shm") for posix in (False, True)]
HELD_AT_ONCE = 60


class Held:
    def __init__(self, kind, posix, name):
        self.kind, self.name, self.id = kind, name, None
        if posix:
            self.handle = {"msg": mq_open, "sem": sem_open, "shm": map_only}[kind](name)
        else:
            self.id = {"msg": msgget, "sem": semget, "shm": shmget}[kind]()
            self.use()
        self.ref = f"{kind}:{name if posix else self.id}"

    def use(self):
        if self.kind == "msg":
            receive(send(self.id, b"x"))
        elif self.kind == "sem":
            semop(self.id, 0, 1)
        else:
            libc.shmdt(ct.c_void_p(attach(self.id)))

    def drop(self):
        """Fails if the object is no longer there."""
        name = self.name.encode()
        if self.id is not None:
            self.use()
            ctl(self.kind, self.id, RMID)
        elif self.kind == "msg":
            check(rt.mq_unlink(name)), os.close(self.handle)
        elif self.kind == "sem":
            check(libc.sem_unlink(name)), libc.sem_close(self.handle)
        else:
            check(rt.shm_unlink(name)), libc.munmap(ct.c_void_p(self.handle), ct.c_size_t(4096))


held, lost, unprovable, leaked = [], [], [], 0


def drop(victim):
    try:
        victim.drop()
    except OSError:
        lost.append(victim.ref)


for number in range(count):
    kind, posix = random.choice(SORTS)
    name, chance = f"/churn-{seed}-{number}", random.random()
    if chance < 0.01:
        unprovable.append(f"sem:{semget()}")
    elif chance < 0.2:
        leaked += 1
        if not os.fork():
            Held(kind, posix, name)
            os._exit(0)
        assert os.wait()[1] == 0
    else:
        held.append(Held(kind, posix, name))
    if len(held) > HELD_AT_ONCE:
        drop(held.pop(random.randrange(len(held))))
    time.sleep(0.02)

for victim in held:
    drop(victim)
out({"lost": lost, "unprovable": unprovable, "leaked": leaked})
