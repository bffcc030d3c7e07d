/** Routes that are declared with their schemas, from which requests are parsed and the OpenAPI document is made. */
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { BUILD } from '../runtime.ts';
import { type Access, defaultAccess } from './guard.ts';
import { parseRequest } from './server.ts';

interface Route<Params = z.ZodType, Query = z.ZodType, Body = z.ZodType, Reply = z.ZodType> {
  summary: string;
  access?: Access;
  params?: Params;
  query?: Query;
  body?: Body;
  /** The schema of a JSON reply. Without one, the reply is text or empty. */
  reply?: Reply;
  status?: number;
}

export interface Call<Params, Query, Body> {
  params: Params;
  query: Query;
  body: Body;
  request: FastifyRequest;
  reply: FastifyReply;
}

type Method = 'GET' | 'POST' | 'PUT' | 'DELETE';

export class Api {
  private readonly routes: (Route & { method: Method; path: string })[] = [];

  constructor(
    readonly server: FastifyInstance,
    private readonly title: string,
  ) {
    let document: object | undefined;
    server.get('/openapi.json', async () => (document ??= this.document()));
  }

  /** `line` is like `GET /apps/:id`. */
  route<Params extends z.ZodType, Query extends z.ZodType, Body extends z.ZodType, Reply extends z.ZodType>(
    line: `${Method} ${string}`,
    route: Route<Params, Query, Body, Reply>,
    handler: (
      call: Call<z.output<Params>, z.output<Query>, z.output<Body>>,
    ) => NoInfer<z.output<Reply> | Promise<z.output<Reply>>>,
  ): void {
    const [method, path] = line.split(' ') as [Method, string];
    this.routes.push({ ...route, method, path });
    const parse = <Schema extends z.ZodType>(schema: Schema | undefined, input: unknown) =>
      (schema && parseRequest(schema, input)) as z.output<Schema>;
    this.server.route({
      method,
      url: path,
      config: { access: route.access },
      handler: async (request, reply) => {
        const params = parse(route.params, request.params);
        const [query, body] = [parse(route.query, request.query), parse(route.body, request.body ?? {})];
        return handler({ params, query, body, request, reply: reply.code(route.status ?? 200) });
      },
    });
  }

  private document(): object {
    const schemas: Record<string, object> = {};
    const paths: Record<string, Record<string, object>> = {};
    /** A recursive schema refers to its own parts, so it is kept under a name, and its references lead there. */
    const convert = (schema: z.ZodType, io: 'input' | 'output'): object => {
      const { $schema: _, ...converted } = z.toJSONSchema(schema, { io, unrepresentable: 'any' });
      if (!JSON.stringify(converted).includes('"$ref"')) return converted;
      const name = `Schema${Object.keys(schemas).length + 1}`;
      schemas[name] = JSON.parse(
        JSON.stringify(converted).replaceAll('"$ref":"#', `"$ref":"#/components/schemas/${name}`),
      );
      return { $ref: `#/components/schemas/${name}` };
    };
    const json = (schema: object) => ({ content: { 'application/json': { schema } } });
    const parameters = (place: 'path' | 'query', schema?: z.ZodType) => {
      const { properties = {}, required = [] } = schema ? z.toJSONSchema(schema, { io: 'input' }) : {};
      return Object.entries(properties).map(([name, each]) => ({
        name,
        in: place,
        required: required.includes(name),
        schema: each,
      }));
    };
    const Refusal = z.object({
      RemoteException: z.object({ exception: z.string(), message: z.string(), javaClassName: z.string() }),
    });
    schemas.Refusal = convert(Refusal, 'output');

    for (const { method, path, summary, params, query, body, reply, status = 200, ...route } of this.routes) {
      const access = route.access ?? defaultAccess(method);
      (paths[path.replace(/:(\w+)/g, '{$1}')] ??= {})[method.toLowerCase()] = {
        summary: access === 'admin' ? `${summary} For admins.` : summary,
        security: { open: [], read: [{}, { token: [] }], user: [{ token: [] }], admin: [{ token: [] }] }[access],
        parameters: [...parameters('path', params), ...parameters('query', query)],
        requestBody: body && json(convert(body, 'input')),
        responses: {
          [status]: { description: 'Done.', ...(reply && json(convert(reply, 'output'))) },
          default: { description: 'Refused.', ...json({ $ref: '#/components/schemas/Refusal' }) },
        },
      };
    }
    return {
      openapi: '3.1.0',
      info: { title: this.title, version: BUILD.version },
      paths,
      components: { schemas, securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
    };
  }
}

/** Hadoop writes a list with nothing in it as `{}`. */
export const listOf = <Key extends string, Item>(key: Key, items: Item[]): { [Name in Key]?: Item[] } =>
  (items.length > 0 ? { [key]: items } : {}) as { [Name in Key]?: Item[] };

/** A query parameter that is a comma-separated list, and may be repeated. */
export const commaList = <Item extends z.ZodType<unknown, string>>(item: Item) =>
  z
    .union([z.string(), z.array(z.string())])
    .transform((given) =>
      [given]
        .flat()
        .flatMap((text) => text.split(','))
        .map((text) => text.trim())
        .filter(Boolean),
    )
    .pipe(z.array(item as z.ZodType<z.output<Item>, string>))
    .transform((items) => (items.length > 0 ? items : undefined))
    .optional();

export const anyCase = <Options extends z.ZodType<string, string>>(options: Options) =>
  z.string().toUpperCase().pipe(options);
