import { duration, flag, integer, port, text } from './define.ts';

/** Settings that the history server reads. */
export const historySettings = {
  'spark.history.fs.logDirectory': text(undefined, 'The folder of event logs. Default: `spark.eventLog.dir`.'),
  'spark.history.ui.port': port('18080', "The history server's port."),
  'spindle.history.bindHost': text(undefined, 'The address that it binds. Default: loopback.'),
  'spark.history.store.path': text(undefined, 'The folder of its index. Default: `history/` in `SPINDLE_HOME`.'),
  'spark.history.retainedApplications': integer(1)('50', 'How many applications stay in memory. All are listed.'),
  'spark.history.fs.update.interval': duration(1000)('10s', 'How often it lists the folder when nobody is looking.'),
  'spark.history.fs.cleaner.enabled': flag('false', 'Delete old event logs.'),
  'spark.history.fs.cleaner.interval': duration(1000)('1d', 'How often to look for them.'),
  'spark.history.fs.cleaner.maxAge': duration(1000)('7d', 'A log that has not changed for this long is deleted.'),
  'spark.history.fs.cleaner.maxNum': integer(0)(
    '2147483647',
    'Beyond this many logs, the oldest finished ones are deleted.',
  ),
};
