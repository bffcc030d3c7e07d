import { SpindleError } from '../errors.ts';

const EXCEPTIONS: Record<number, string> = {
  400: 'org.apache.hadoop.yarn.webapp.BadRequestException',
  401: 'org.apache.hadoop.security.authorize.AuthorizationException',
  403: 'org.apache.hadoop.yarn.webapp.ForbiddenException',
  404: 'org.apache.hadoop.yarn.webapp.NotFoundException',
};

/** A refusal over HTTP: thrown by a route to send it, and by the client on receiving it. */
export class HttpError extends SpindleError {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(`HTTP_${status}`, message);
  }

  /** Hadoop's error body. */
  body(): object {
    const javaClassName = EXCEPTIONS[this.status] ?? 'javax.ws.rs.WebApplicationException';
    return { RemoteException: { exception: javaClassName.split('.').at(-1), message: this.message, javaClassName } };
  }

  static fromReply(status: number, text: string): HttpError {
    try {
      return new HttpError(status, String(JSON.parse(text).RemoteException.message));
    } catch {
      return new HttpError(status, `HTTP ${status}: ${text.trim().slice(0, 300)}`);
    }
  }
}
