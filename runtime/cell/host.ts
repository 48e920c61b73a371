import * as nact from 'nact';

/** One run of a handler, and who waits for it. */
interface Delivery {
  readonly handle: () => void;
  readonly done: (failure?: Error) => void;
}

/** nact's types say nothing of a reference. */
type Reference = object;

/**
 * Gives each actor of one cell a mailbox and a supervisor in nact. State stays in the cell's store, so an
 * actor is hosted when its first message comes, and a crashed one simply resumes.
 */
export class ActorHost {
  // Actors hang under a root that takes no messages, because nact copies an actor's children for each one.
  readonly #supervisor = nact.start();
  readonly #actors = new Map<string, Reference>();
  #hostedCount = 0;

  /** Resolves when the actor has run the handler: to the error, if it threw. */
  deliver(actor: string, handle: () => void): Promise<Error | undefined> {
    const reference = this.#actors.get(actor) ?? this.#host(actor);
    return new Promise((done) => nact.dispatch(reference, { handle, done }));
  }

  release(actor: string): void {
    const reference = this.#actors.get(actor);
    if (reference) nact.stop(reference);
    this.#actors.delete(actor);
  }

  close(): void {
    nact.stop(this.#supervisor);
  }

  #host(actor: string): Reference {
    const reference = nact.spawn(
      this.#supervisor,
      (_: undefined, delivery: Delivery) => {
        delivery.handle();
        delivery.done();
        return undefined;
      },
      // Numbered, because nact refuses most characters in a name.
      String(++this.#hostedCount),
      {
        onCrash(delivery, error: unknown, supervision) {
          delivery?.done(error instanceof Error ? error : new Error(String(error)));
          return supervision.resume;
        },
      },
    );

    this.#actors.set(actor, reference);
    return reference;
  }
}
