/** Which pages a document shows. */
export type Mount =
  | { site: 'cluster' }
  | { site: 'history' }
  /** `root` leads from the server's root to the application's pages. It is empty if the driver serves them. */
  | { site: 'application'; root: string };
