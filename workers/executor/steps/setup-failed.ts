/** Something that the job needs did not come up, and the machine may be to blame. It counts as a failed `pre-run`. */
export class SetupFailed extends Error {
  override name = 'SetupFailed';
}
