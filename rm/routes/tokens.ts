import { z } from 'zod';
import type { Api } from '../../protocol/http/api.ts';
import type { TokenFolder } from '../../protocol/http/callers.ts';
import { HttpError } from '../../protocol/http/errors.ts';
import { NewToken, TokenReport } from '../../protocol/messages/reports.ts';
import { SPINDLE_API } from '../../protocol/yarn.ts';

export function tokenRoutes(api: Api, tokens: TokenFolder): void {
  const TOKENS = `${SPINDLE_API}/tokens`;
  api.route(
    `GET ${SPINDLE_API}/whoami`,
    {
      summary: 'Who the token or the cookie stands for. There is no `caller` for an anonymous reader.',
      reply: z.object({
        caller: NewToken.extend({ tokenId: z.string().optional(), readOnly: z.boolean().optional() }).optional(),
      }),
    },
    ({ request }) => ({ caller: request.caller }),
  );
  api.route(`GET ${TOKENS}`, { summary: 'List tokens.', access: 'admin', reply: z.array(TokenReport) }, () =>
    tokens.list(),
  );
  api.route(
    `POST ${TOKENS}`,
    {
      summary: 'Make a token. It is shown only here.',
      access: 'admin',
      body: NewToken,
      reply: TokenReport.extend({ token: z.string() }),
      status: 201,
    },
    ({ body }) => tokens.create(body),
  );
  api.route(
    `DELETE ${TOKENS}/:id`,
    { summary: 'Revoke a token.', access: 'admin', params: z.object({ id: z.string() }), status: 204 },
    ({ params, reply }) => {
      if (!tokens.revoke(params.id))
        throw new HttpError(404, 'There is no token with that id. See `spindle token list`.');
      return reply.send();
    },
  );
}
