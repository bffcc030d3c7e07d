/** Hadoop's diagnostics, without their boilerplate, and with what to do about them. */

/** Each remark starts with its time. */
const STAMP = /\[(?:\d{4}-\d\d-\d\d|\w{3} \w{3} \d\d) \d\d:\d\d:\d\d[^\]]*\]/;

const BOILERPLATE = [
  / +Last Node which was processed for the application :[^)]*\)\.?/g,
  /Attempt recovered after RM restart/g,
  /Failing this attempt\.Diagnostics: /g,
  /^\/bin\/bash: .*: Success\n/gm,
  /^Dump of the process-tree.*\n(\s*\|- .*\n?)*/gm,
  /Exception from container-launch\.\nContainer id: .*\nExit code: .*\n/g,
  / ?Error file: prelaunch\.err\./g,
  /^Last \d+ bytes of \S+ :\n(?=Last |\n|$)/gm,
  /^\tat (org\.apache|java)\..*\n?/gm,
  /Container killed on request\..*\n?/gm,
  /^For more detailed output, check the application tracking page.*\n?/gm,
  /^\. Failing the application\.$/gm,
];

const ADVICE: [RegExp, string][] = [
  [
    /beyond (the )?'?virtual'? memory limit/i,
    "YARN's virtual-memory check counts address space that Node reserves and never uses. On the NodeManagers, set yarn.nodemanager.vmem-check-enabled to false or raise yarn.nodemanager.vmem-pmem-ratio. Or ask for a larger container, with spark.executor.memoryOverhead, --driver-memory or spark.yarn.am.memory.",
  ],
  [
    /beyond (the )?'?physical'? memory limit/i,
    'Ask for a larger container, with --executor-memory, spark.executor.memoryOverhead or --driver-memory.',
  ],
  [
    /version `(GLIBC|GLIBCXX|CXXABI)_[\d.]+' not found|error while loading shared libraries/,
    "The node's system libraries do not suit the Node binary that was sent. Name another with spindle.yarn.node.",
  ],
];

export function plainDiagnostics(text: string): string {
  const bare = BOILERPLATE.reduce((rest, pattern) => rest.replace(pattern, ''), text);
  // A NodeManager says most things twice.
  const remarks = new Set(bare.split(STAMP).map((each) => each.trim()));
  const advice = ADVICE.filter(([symptom, remedy]) => symptom.test(text) && !text.includes(remedy));
  return [...remarks, ...advice.map(([, remedy]) => remedy)].filter(Boolean).join('\n');
}
