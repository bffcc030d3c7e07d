import type { RequestListener } from 'node:http';
import { applicationPage } from './pages.ts';
import { replay } from './replay.ts';

/** The pages of a running application, from the event log that it is writing. */
export const livePages =
  (logPath: string): RequestListener =>
  async (_request, response) => {
    const application = await replay(logPath);
    if (application)
      response.writeHead(200, { 'content-type': 'text/html; charset=utf-8' }).end(applicationPage(application));
    else response.writeHead(503).end('The application has not started.');
  };
