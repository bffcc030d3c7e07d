/** The calls of an AM to YARN, with those fields that we use. The numbers are those of Hadoop 3's .proto files. */
import { applicationId, CONTAINER_ID, containerId } from '../../protocol/ids.ts';
import type { LocalResource } from '../../protocol/messages/yarn.ts';
import {
  bool,
  bytes,
  float,
  type GivenOf,
  int32,
  int64,
  message,
  string,
  type Type,
  type ValueOf,
  withDefault,
} from '../../protocol/protobuf.ts';
import { ExitStatus } from '../../protocol/yarn.ts';

export const SCHEDULER_PROTOCOL = 'org.apache.hadoop.yarn.api.ApplicationMasterProtocolPB';
export const NODE_PROTOCOL = 'org.apache.hadoop.yarn.api.ContainerManagementProtocolPB';

/** A type that our code sees in another form than the wire does. */
const seenAs = <Value, Given, Seen>(
  type: Type<Value, Given>,
  read: (value: Value) => Seen,
  write: (seen: Seen) => Given,
): Type<Seen> => ({
  wire: type.wire,
  zero: () => read(type.zero()),
  read: (reader) => read(type.read(reader)),
  write: (writer, seen) => type.write(writer, write(seen)),
});

/** For sizes and times, which are far below 2^53. */
const long = seenAs(int64, Number, BigInt);

const ApplicationId = message({ sequence: [1, int32], clusterTimestamp: [2, long] });
const AttemptId = message({ application: [1, ApplicationId], attempt: [2, int32] });

/** A container's number holds the RM's epoch above this many bits. */
const SEQUENCE_BITS = 40n;

export const ContainerId = seenAs(
  message({ application: [1, ApplicationId], attempt: [2, AttemptId], number: [3, int64] }),
  ({ attempt: { application, attempt }, number }) =>
    containerId(
      applicationId(application.clusterTimestamp, application.sequence),
      attempt,
      Number(BigInt.asUintN(Number(SEQUENCE_BITS), number)),
      Number(number >> SEQUENCE_BITS),
    ),
  (id) => {
    const [, epoch = '0', timestamp, sequence, attempt, number] = CONTAINER_ID.exec(id) as RegExpExecArray;
    const application = { sequence: Number(sequence), clusterTimestamp: Number(timestamp) };
    return {
      application,
      attempt: { application, attempt: Number(attempt) },
      number: (BigInt(epoch) << SEQUENCE_BITS) | BigInt(number),
    };
  },
);

const NodeId = message({ host: [1, string], port: [2, int32] });
const Priority = message({ value: [1, int32] });
const Resource = message({ memory: [1, long], vCores: [2, int32] });
export const Token = message({ identifier: [1, bytes], password: [2, bytes], kind: [3, string], service: [4, string] });
const NodeToken = message({ node: [1, NodeId], token: [2, Token] });

const ResourceRequest = message({
  priority: [1, Priority],
  place: [2, string],
  resources: [3, Resource],
  count: [4, int32],
});
export type ResourceRequest = GivenOf<typeof ResourceRequest>;

const Container = message({
  id: [1, ContainerId],
  node: [2, NodeId],
  nodeHttpAddress: [3, string],
  resources: [4, Resource],
  priority: [5, Priority],
  token: [6, Token],
});

const ContainerStatus = message({
  id: [1, ContainerId],
  diagnostics: [3, string],
  exitStatus: [4, withDefault(int32, ExitStatus.INVALID as number)],
});

const Preempted = message({ id: [1, ContainerId] });
const Preemption = message({
  certain: [1, message({ containers: [1, Preempted, 'repeated'] })],
  negotiable: [2, message({ containers: [2, Preempted, 'repeated'] })],
});

export const register = {
  name: 'registerApplicationMaster',
  request: message({ host: [1, string], rpcPort: [2, int32], trackingUrl: [3, string] }),
  reply: message({ queue: [5, string], nodeTokens: [6, NodeToken, 'repeated'] }),
};

export const allocate = {
  name: 'allocate',
  request: message({
    asks: [1, ResourceRequest, 'repeated'],
    release: [2, ContainerId, 'repeated'],
    responseId: [4, int32],
    progress: [5, float],
  }),
  reply: message({
    responseId: [2, int32],
    granted: [3, Container, 'repeated'],
    exited: [4, ContainerStatus, 'repeated'],
    headroom: [5, Resource],
    nodes: [7, int32],
    preemption: [8, Preemption],
    nodeTokens: [9, NodeToken, 'repeated'],
    nextToken: [12, Token, 'optional'],
  }),
};
export type Allocation = ValueOf<typeof allocate.reply>;

export const FINAL_STATUSES = { SUCCEEDED: 1, FAILED: 2, KILLED: 3 };

export const finish = {
  name: 'finishApplicationMaster',
  request: message({ diagnostics: [1, string], trackingUrl: [2, string], finalStatus: [3, int32] }),
  reply: message({ isUnregistered: [1, bool] }),
};

const Url = message({ scheme: [1, string], host: [2, string], port: [3, int32], path: [4, string] });
const Localized = message({
  url: [1, Url],
  size: [2, long],
  timestamp: [3, long],
  type: [4, int32],
  visibility: [5, int32],
});

const RESOURCE_TYPES = { ARCHIVE: 1, FILE: 2, PATTERN: 3 };
const VISIBILITIES = { PUBLIC: 1, PRIVATE: 2, APPLICATION: 3 };

export function toLocalized({ resource, size, timestamp, type, visibility }: LocalResource): GivenOf<typeof Localized> {
  const { protocol, hostname, port, pathname } = new URL(resource);
  return {
    url: {
      scheme: protocol.slice(0, -1),
      host: hostname,
      port: Number(port || -1),
      path: decodeURIComponent(pathname),
    },
    size,
    timestamp,
    type: RESOURCE_TYPES[type],
    visibility: VISIBILITIES[visibility],
  };
}

const LaunchContext = message({
  resources: [1, message({ key: [1, string], value: [2, Localized] }), 'repeated'],
  credentials: [2, bytes],
  environment: [4, message({ key: [1, string], value: [2, string] }), 'repeated'],
  command: [5, string, 'repeated'],
});

/** A NodeManager reports a failure here, not as an error of the call. */
const Failure = message({ exception: [2, message({ message: [1, string], className: [3, string] })] });

export const startContainers = {
  name: 'startContainers',
  request: message({ starts: [1, message({ context: [1, LaunchContext], token: [2, Token] }), 'repeated'] }),
  reply: message({ failed: [3, Failure, 'repeated'] }),
};

export const stopContainers = {
  name: 'stopContainers',
  request: message({ ids: [1, ContainerId, 'repeated'] }),
  reply: message({ failed: [2, Failure, 'repeated'] }),
};
