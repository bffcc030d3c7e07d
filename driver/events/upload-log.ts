/** The program that completes an event log in HDFS, from the file on its stdin, for a driver that is exiting. */
import { fstatSync } from 'node:fs';
import { messageOf } from '../../protocol/errors.ts';
import { takeEnv } from '../../protocol/runtime.ts';
import { Settings } from '../../protocol/settings/settings.ts';
import { childPath, fileSystemOf, nameOf, parentOf } from '../../storage/file-system.ts';
import { bytesOf, UPLOAD_ENV, type UploadSpec } from './remote-log.ts';

const spec = takeEnv<UploadSpec>(UPLOAD_ENV);
if (!spec) throw new Error('This program is started by a driver.');
const { path, properties } = spec;
try {
  const fs = fileSystemOf(path, new Settings(properties));
  // The driver may have left a write of its own open on the unfinished log.
  const draft = childPath(parentOf(path), `.${nameOf(path)}`);
  await fs.write(draft, bytesOf(0, 0, fstatSync(0).size));
  await fs.rename(draft, path);
  await fs.remove(`${path}.inprogress`);
} catch (error) {
  console.error(`Warning: the event log is not complete. ${messageOf(error)}`);
}
