// The loop of `top`: samples, keys, resizes and every way out.
import { Interrupted } from '../base/errors';
import { INT_MAX } from '../base/numbers';
import type { Appearance } from '../output/appearance';
import type { Model } from './model';
import { enterScreen, leaveScreen, onKey, paintScreen, screenSize } from './screen';
import { Session } from './session';

const FATAL: NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGUSR2', 'SIGALRM'];

function suspend(): void {
  leaveScreen();
  // The whole job, as the terminal would if it were not in raw mode.
  process.kill(0, 'SIGTSTP');
}

export async function runLive(
  model: Model,
  appearance: Appearance,
  interval: number,
): Promise<void> {
  const session = new Session(model);
  enterScreen();
  await new Promise<void>((quit, fail) => {
    /** An error in a callback must also end in `leaveScreen`. */
    const guarded =
      <A extends unknown[]>(action: (...args: A) => void) =>
      (...args: A) => {
        try {
          action(...args);
        } catch (error) {
          fail(error instanceof Error ? error : new Error(String(error)));
        }
      };
    let drawing: NodeJS.Immediate | undefined;
    const draw = guarded(() => {
      const { width, height } = screenSize();
      paintScreen(session.draw({ ...appearance, width }, height));
    });
    // Keys that arrive together are drawn once.
    const redraw = () => {
      clearImmediate(drawing);
      drawing = setImmediate(draw);
    };
    const tick = guarded(() => {
      const start = Date.now();
      model.sample();
      draw();
      // However short the interval, keys get at least half of the time.
      setTimeout(tick, Math.min(INT_MAX, Math.max(interval, Date.now() - start)));
    });

    onKey(
      guarded((key) => {
        if (key.ctrl && key.name === 'c') throw new Interrupted('SIGINT');
        if (key.ctrl && key.name === 'z') {
          suspend();
          enterScreen();
        } else if (!session.press(key)) {
          quit();
        }
        redraw();
      }),
    );
    for (const signal of FATAL) process.on(signal, () => fail(new Interrupted(signal)));
    process.stdin.on('end', quit).on('error', quit);
    process.stdout.on('resize', redraw);
    tick();
  }).finally(leaveScreen);
}
