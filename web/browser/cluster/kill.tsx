import { useRef, useState } from 'preact/hooks';
import { complaintIn } from '../data.ts';
import { Notice } from '../parts/basics.tsx';
import { type App, YARN } from './api.ts';

/** A browser's session can only read, so this asks for a token. It is sent once and not kept. */
export function KillButton({ app }: { app: App }) {
  const dialog = useRef<HTMLDialogElement>(null);
  const [problem, setProblem] = useState('');

  async function kill(form: HTMLFormElement) {
    const token = String(new FormData(form).get('token')).trim();
    try {
      const reply = await fetch(`${YARN}/apps/${app.id}/state`, {
        method: 'PUT',
        headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
        body: JSON.stringify({ state: 'KILLED' }),
      });
      setProblem(reply.ok ? '' : await complaintIn(reply));
      if (reply.ok) dialog.current?.close();
    } catch (error) {
      setProblem(`The request was not sent: ${(error as Error).message}`);
    }
    form.reset();
  }

  return (
    <div class="actions">
      <button type="button" class="danger" onClick={() => dialog.current?.showModal()}>
        Kill…
      </button>
      <dialog ref={dialog} aria-label="Kill the application">
        <form
          onSubmit={(event) => {
            event.preventDefault();
            void kill(event.currentTarget);
          }}
        >
          <h2>Kill {app.id}?</h2>
          <label>
            Its owner's token, or an admin's
            <input name="token" type="password" autocomplete="current-password" required />
            <small>
              On the cluster's own machine, it is the file <code>token</code> in <code>SPINDLE_HOME</code>.
            </small>
          </label>
          {problem && <Notice tone="bad">{problem}</Notice>}
          <div class="actions">
            <button type="button" onClick={() => dialog.current?.close()}>
              Cancel
            </button>
            <button type="submit" class="danger">
              Kill it
            </button>
          </div>
        </form>
      </dialog>
    </div>
  );
}
