/** What SQL runs inside tasks. It is an entry of the build, so that these functions travel by name. */

export { readFiles, surveyFiles, writePart } from './files/task.ts';
export { readJdbc, writeJdbc } from './jdbc/task.ts';
export { runFragment } from './tasks/fragment.ts';
export { readBatch, readCached, readRange, readRecords } from './tasks/simple-readers.ts';
