import { utf8 } from '../../base/bytes.ts';
import { messageOf } from '../../base/errors.ts';
import { notRendered, refusalOf } from '../errors.ts';
import { requestReader } from '../esi/request-reader.ts';
import type { FetchedTemplate, PageOptions, Template } from '../options.ts';
import { targetOf } from '../scan/address.ts';
import type { Plan, PlannedSlot } from '../scan/plan.ts';
import type { SlotCall } from '../scan/slot.ts';
import { pageTooLarge } from '../source/http-sources.ts';
import { MissingError } from '../source/read-answer.ts';
import type { Source, SourceAnswer } from '../source/source.ts';
import { FragmentLoader, type LoadedFragment, type LoaderSettings } from './fragment-loader.ts';
import { Pending } from './pending.ts';
import { type Filling, type Piece, type PieceScope, subjectOf } from './piece.ts';
import { checkPrimaries, planOfContent, planOfTemplate, slotOfUpstream } from './plans.ts';
import { hasRequired, onceRequired, tooMany } from './required.ts';

const OWN_TEMPLATE: PieceScope = { base: undefined, isTrusted: true, framedBy: undefined, parent: undefined, depth: 1 };
const BEFORE_TEMPLATE: PieceScope = { ...OWN_TEMPLATE, depth: 0 };
const NOTHING: Plan = { parts: [], slots: [] };
const NO_CONTENT: SourceAnswer = { body: new Uint8Array(), tags: [], vary: [] };
const FETCHED: PlannedSlot = /* @__PURE__ */ slotOfUpstream({ url: '/' });

/** The fragments of one page, all loading at once. What memory holds is in place before `start` returns. */
export class Assembly {
  readonly startedAt: number;
  /** In the order in which they began. */
  readonly pieces: Piece[] = [];
  /** Whether a limit left out fragments that are not among the pieces. */
  isCutShort = false;
  /** The visitor's headers that ESI has read. */
  readonly reads = new Set<string>();
  /** An open page is asking for its live fragments, so only those at these paths are filled. */
  readonly only: readonly string[] | undefined;
  readonly pending = new Pending();
  readonly #settings: LoaderSettings;
  readonly #page: PageOptions;
  readonly #isRoute: boolean;
  readonly #loader: FragmentLoader;
  #bytes = 0;

  /** A route passes its primary's redirect on to the visitor; a plain render has nobody to pass it to. */
  constructor(settings: LoaderSettings, page: PageOptions, isRoute: boolean) {
    this.startedAt = settings.now();
    this.#settings = settings;
    this.#page = page;
    this.#isRoute = isRoute;
    this.only = page.live;
    this.#loader = new FragmentLoader(settings, page, this.startedAt);
  }

  /** Gives the template's filling once the fragments that it requires are in, and fails if one of them does. */
  start(template: Template | FetchedTemplate): Filling | Promise<Filling> {
    if (typeof template === 'string') {
      const plan = this.#bound(planOfTemplate(template, this.#settings.limits), undefined);
      return this.#onceRequired(this.#fill(plan, OWN_TEMPLATE));
    }
    const piece =
      'loaded' in template
        ? this.#adopt(template)
        : this.#begin(slotOfUpstream(template, this.#page.request), BEFORE_TEMPLATE);
    const outcome = (): Filling | Promise<Filling> => {
      if (!piece.content || !piece.filling) throw piece.failure;
      checkPrimaries(piece.filling.plan);
      return this.#onceRequired(piece.filling);
    };
    return piece.loading ? piece.loading.then(outcome) : outcome();
  }

  #adopt({ loaded, isPersonal, visitOf }: FetchedTemplate): Piece {
    const { request } = this.#page;
    if (request) this.#loader.front(visitOf(request));
    const source = { href: loaded.content.url ?? '', isPersonal, selecting: [] };
    const piece: Piece = {
      ...loaded,
      planned: FETCHED,
      scope: BEFORE_TEMPLATE,
      leadsPage: true,
      startedAt: this.startedAt,
      endedAt: this.startedAt,
      source,
    };
    // The same template object comes again only while the cache would serve it.
    if (loaded.state === 'hit') piece.held = true;
    this.pieces.push(piece);
    piece.filling = this.#accept(piece, source, loaded);
    return piece;
  }

  /** `url` is the document's, unless it is the app's own. */
  #bound(plan: Plan, url: string | undefined): Plan {
    if (!plan.bind) return plan;
    const policy = url === undefined ? undefined : this.#settings.origins.policyFor(targetOf(url).origin);
    return plan.bind(requestReader(this.#page.request, policy, this.reads));
  }

  #fill(plan: Plan, scope: PieceScope): Filling {
    const { fragments } = this.#settings.limits;
    const pieces = plan.slots.map((planned, index) => {
      const path = `${scope.parent?.path ?? ''}${index}.`;
      const isWanted =
        !this.only ||
        planned.slot.isRequired ||
        this.only.some((each) => each.startsWith(path) || path.startsWith(each));
      if (!isWanted) return undefined;
      const isLeftOut = this.pieces.length > fragments && !(planned.slot.isPrimary && scope.depth === 1);
      if (!isLeftOut) return this.#begin(planned, scope, path);
      this.isCutShort = true;
      return undefined;
    });
    return { plan, pieces };
  }

  #begin(planned: PlannedSlot, scope: PieceScope, path?: string): Piece {
    const { slot } = planned;
    const piece: Piece = {
      planned,
      scope,
      path,
      leadsPage: slot.isPrimary && scope.depth <= 1,
      startedAt: this.pending.isDone ? this.startedAt : this.#settings.now(),
      state: slot.caching ? 'miss' : 'uncached',
      freshUntil: 0,
    };
    this.pieces.push(piece);
    const source = planned.attempt ? undefined : this.#takeFromMemory(piece);
    const attempt = planned.attempt && this.#attempt(piece, planned.attempt);
    if (piece.filling) return piece;
    this.pending.add();
    piece.loading = (attempt ?? this.#load(piece, source)).then(() => {
      piece.endedAt = this.#settings.now();
      this.pending.settle();
    });
    return piece;
  }

  #attempt(piece: Piece, plan: Plan): Promise<void> | undefined {
    const scope = { ...piece.scope, parent: piece, depth: piece.scope.depth + 1 };
    const succeed = (filling: Filling): undefined => {
      Object.assign(piece, { filling, content: NO_CONTENT, freshUntil: Number.POSITIVE_INFINITY, held: true });
    };
    const fail = (error: unknown): undefined => {
      piece.failure = notRendered('An esi:attempt', messageOf(error));
      piece.filling = this.#fill(piece.planned.fallback ?? NOTHING, scope);
    };
    try {
      const filling = this.#onceRequired(this.#fill(plan, scope));
      return filling instanceof Promise ? filling.then(succeed, fail) : succeed(filling);
    } catch (error) {
      return fail(error);
    }
  }

  /** Fills the piece if memory can. Otherwise it gives the source, if that could be opened. */
  #takeFromMemory(piece: Piece): Source | undefined {
    const { call, caching } = piece.planned.slot;
    try {
      const source = this.#open(call, piece);
      const loaded = this.#loader.peek(source, caching, piece.startedAt);
      if (!loaded || (piece.scope.depth > 0 && hasRequired(this.#planOf(loaded)))) return source;
      piece.filling = this.#accept(piece, source, loaded);
      piece.held = loaded.held;
      piece.endedAt = piece.startedAt;
    } catch {
      // The slow way meets the same fault, and knows how to fall back.
    }
    return undefined;
  }

  async #load(piece: Piece, opened: Source | undefined): Promise<void> {
    const { slot, fallback = NOTHING } = piece.planned;
    for (const call of slot.secondCall ? [slot.call, slot.secondCall] : [slot.call]) {
      try {
        const source = (call === slot.call && opened) || this.#open(call, piece);
        const filling = this.#accept(piece, source, await this.#loader.load(source, piece));
        // What a fragment requires decides its own fate. What an upstream template requires decides the page's.
        const isWaiting = piece.scope.depth > 0 && hasRequired(filling.plan);
        piece.filling = isWaiting ? await this.#onceRequired(filling) : filling;
        return;
      } catch (error) {
        const { status, location } = refusalOf(error);
        // With content, it was an inner fragment that failed, and its 404 or redirect is not this one's.
        const failure = notRendered(subjectOf(piece), piece.content ? messageOf(error) : error);
        const isPassedOn = this.#isRoute && piece.leadsPage && !piece.content && (status === 404 || location);
        piece.failure ??= failure;
        piece.content = undefined;
        piece.freshUntil = 0;
        if (isPassedOn && error instanceof MissingError && this.#showsOwn404(piece, error.content)) return;
        if (isPassedOn) break;
        this.#settings.logger.warn(failure.message);
      }
    }
    const scope = { ...piece.scope, depth: piece.scope.depth + 1 };
    const isPastLimits = scope.depth > this.#settings.limits.depth;
    const isViewFault = slot.attributes.has('view') && !slot.isRequired && piece.failure?.refusal.status === undefined;
    const cause = isViewFault && piece.failure && (await this.#settings.explain?.(piece.failure));
    const plan: Plan = cause
      ? { ...fallback, parts: [{ kind: 'text', bytes: utf8(String(cause)) }, ...fallback.parts] }
      : fallback;
    piece.filling = isPastLimits ? { plan, pieces: [] } : this.#fill(plan, scope);
  }

  #showsOwn404(piece: Piece, content: SourceAnswer): boolean {
    if (piece.scope.depth === 0 || piece.planned.fallback?.parts.length) return false;
    try {
      piece.filling = this.#accept(piece, { href: '' }, { content, state: piece.state, freshUntil: 0 });
      piece.showsOwn404 = true;
    } catch (error) {
      this.#settings.logger.warn(notRendered(`The 404 page of ${content.url}`, error).message);
    }
    return piece.showsOwn404 === true;
  }

  #planOf({ content, state }: LoadedFragment): Plan {
    return this.#bound(planOfContent(content, state !== 'uncached' && state !== 'bypass'), content.url);
  }

  #open(call: SlotCall, piece: Piece): Source {
    const { limits } = this.#settings;
    if (!piece.leadsPage && this.pieces.length > limits.fragments && this.pieces.indexOf(piece) >= limits.fragments) {
      throw tooMany(limits);
    }
    const source = this.#loader.open(call, piece, !(this.#isRoute && piece.leadsPage));
    // If the first source was personal, so is the fact that it failed.
    if (!piece.source?.isPersonal) piece.source = source;
    return source;
  }

  #accept(piece: Piece, source: Pick<Source, 'href'>, loaded: LoadedFragment): Filling {
    const { content, state, freshUntil } = loaded;
    const { origins, limits } = this.#settings;
    if (this.#bytes + content.body.length > limits.pageBytes) throw pageTooLarge(limits);
    const plan = this.#planOf(loaded);
    const { url } = content;
    const isChecked = url === undefined || (url === source.href && plan.slots.length === 0);
    const policy = isChecked ? undefined : origins.policyFor(targetOf(url).origin, 'the origin that it redirects to');
    this.#bytes += content.body.length;
    piece.content = content;
    piece.state = state;
    piece.freshUntil = freshUntil;
    const isTrusted = url === undefined || policy?.trusted === true;
    const { scope, planned } = piece;
    const framedBy = scope.framedBy ?? (planned.slot.isIsolated && !isTrusted ? targetOf(url).origin : undefined);
    return this.#fill(plan, { base: url, isTrusted, framedBy, parent: piece, depth: scope.depth + 1 });
  }

  #onceRequired(filling: Filling): Filling | Promise<Filling> {
    return onceRequired(filling, this.#settings.limits, this.#isRoute);
  }
}
