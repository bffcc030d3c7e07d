import type { Resources } from '../../protocol/resources.ts';

export interface Measurement {
  bytes: number;
  /** The container went over its memory, and `bytes` is how far it got. */
  exceeded: boolean;
}

/** The processes of one container, wherever they wander. */
export interface Confinement {
  /** Takes in the container's first process, before that has started any other. */
  enter(pid: number): Promise<void>;
  measure(): Measurement;
  /** Kills every process, and resolves once they are gone. */
  release(): Promise<void>;
}

export interface Enforcer {
  /** What is in force, for users to read. */
  readonly description: string;
  /** The cgroups that it makes have paths that start with these. */
  readonly cgroupPrefixes: string[];
  /** `marker` is a variable, with its value, that only this container's processes have. */
  confine(id: string, resources: Resources, marker: string): Confinement;
  /** To be called before a round of measurements. */
  survey(): void;
}
