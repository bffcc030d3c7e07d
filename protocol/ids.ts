/** YARN's identifiers. They are plain strings, so that they can be keys, file names and parts of URLs. */

export const APPLICATION_ID = /^application_(\d{1,19})_(\d{4,10})$/;
export const ATTEMPT_ID = /^appattempt_(\d{1,19})_(\d{4,10})_(\d{6})$/;
export const CONTAINER_ID = /^container_(?:e(\d{2,10})_)?(\d{1,19})_(\d{4,10})_(\d{2,6})_(\d{6,13})$/;

const pad = (value: number | string, width: number) => String(value).padStart(width, '0');

function parts(pattern: RegExp, id: string): RegExpExecArray {
  const match = pattern.exec(id);
  if (!match) throw new TypeError(`Malformed id "${id}"`);
  return match;
}

export function applicationId(clusterTimestamp: number, sequence: number): string {
  return `application_${clusterTimestamp}_${pad(sequence, 4)}`;
}

export function attemptId(application: string, attempt: number): string {
  const [, timestamp, sequence] = parts(APPLICATION_ID, application);
  return `appattempt_${timestamp}_${sequence}_${pad(attempt, 6)}`;
}

/** Names an attempt's containers. `epoch` counts RM restarts, so that a restarted RM never repeats an id. */
export function containerIds(application: string, attempt: number, epoch = 0): (sequence: number) => string {
  const [, timestamp, applicationSequence] = parts(APPLICATION_ID, application);
  const prefix = `container_${epoch > 0 ? `e${pad(epoch, 2)}_` : ''}${timestamp}_${applicationSequence}_${pad(attempt, 2)}`;
  // Joined, not added: V8 would keep the two halves, and have to put them together for every map that it is a key of.
  return (sequence) => [prefix, pad(sequence, 6)].join('_');
}

export const containerId = (application: string, attempt: number, sequence: number, epoch = 0): string =>
  containerIds(application, attempt, epoch)(sequence);

export function ownerOfContainer(container: string): { applicationId: string; attempt: number } {
  const [, , timestamp, sequence, attempt] = parts(CONTAINER_ID, container);
  return { applicationId: `application_${timestamp}_${sequence}`, attempt: Number(attempt) };
}
