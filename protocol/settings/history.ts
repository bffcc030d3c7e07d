import { port, text } from './define.ts';

/** Settings that the history server reads. */
export const historySettings = {
  'spark.history.fs.logDirectory': text(undefined, 'The folder of event logs. Default: `spark.eventLog.dir`.'),
  'spark.history.ui.port': port('18080', "The history server's port."),
};
