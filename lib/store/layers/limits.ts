/** How long a cached object is served without asking the authority, unless its layer says otherwise. */
export const DEFAULT_MAX_AGE_MS = 5000;

/** Objects that one process keeps in a cache layer, unless the layer says otherwise. */
export const DEFAULT_MAX_OBJECTS = 10_000;

/** Tries at bringing a layer up to date while other writers keep moving it. */
export const MAX_CATCH_UP_ATTEMPTS = 20;
