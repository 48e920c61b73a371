/**
 * Runs a cell's actors on nact, which dispatches their messages, supervises their crashes and stops them.
 *
 * Three things stay outside nact. State and waiting messages are rows in the cell's store, because they must be
 * committed with the turn, while nact's mailboxes are in memory and unbounded. The hierarchy is stored there too,
 * because nact copies a parent's map of children for every message, and stops children that must outlive their parent.
 */
import * as nact from 'nact';

import type { Behavior, Context } from '../actor.ts';
import { kindOf, type Message } from '../address.ts';
import type { CellStore } from './store.ts';

/** A message on its way through nact. */
interface Delivery {
  readonly message: Message;
  readonly context: Context<Message>;
  /** Undoes all that the handler has written. */
  readonly rollBack: () => void;
  readonly done: (crash?: Error) => void;
}

/** nact's types do not describe a reference. */
type ActorReference = object;

export class ActorHost {
  readonly #store: CellStore;
  readonly #behaviors: ReadonlyMap<string, Behavior>;
  readonly #system = nact.start();
  readonly #actors = new Map<string, ActorReference>();
  #spawnCount = 0;

  constructor(store: CellStore, behaviors: ReadonlyMap<string, Behavior>) {
    this.#store = store;
    this.#behaviors = behaviors;
  }

  /** Resolves once the context's actor has handled the message, to the error if it crashed. */
  deliver(message: Message, context: Context<Message>): Promise<Error | undefined> {
    const actor = this.#actors.get(context.self) ?? this.#spawn(context.self);
    const rollBack = this.#store.savepoint();
    return new Promise((done) => nact.dispatch(actor, { message, context, rollBack, done }));
  }

  /** Ends an actor, and deletes its state. */
  stop(address: string): void {
    const actor = this.#actors.get(address);
    if (actor) nact.stop(actor);
    this.#actors.delete(address);
    this.#store.remove(address);
  }

  /** Ends all actors on this node. Their state stays for the cell's next owner. */
  close(): void {
    nact.stop(this.#system);
  }

  /** An actor is spawned by its first message, so a cell with thousands of idle actors starts quickly. */
  #spawn(address: string): ActorReference {
    const behavior = this.#behaviors.get(kindOf(address));

    const receive = (_: undefined, { message, context, done }: Delivery): undefined => {
      if (!behavior) throw new Error(`There is no kind of actor called ${kindOf(address)}.`);
      behavior.receive(behavior.state(this.#store.storageOf(address)), message, context);
      done();
    };

    // The name is a number, because nact refuses most characters of an address.
    const actor = nact.spawn(this.#system, receive, String(++this.#spawnCount), {
      // nact's default policy would stop the actor, and log the whole message.
      onCrash(delivery, error: unknown, supervision) {
        delivery?.rollBack();
        delivery?.done(error instanceof Error ? error : new Error(String(error)));
        return supervision.resume;
      },
    });

    this.#actors.set(address, actor);
    return actor;
  }
}
