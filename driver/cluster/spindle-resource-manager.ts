import { ResourceManagerClient } from './resource-manager.ts';

/** Spindle's own ResourceManager. */
export class SpindleResourceManager extends ResourceManagerClient {}
