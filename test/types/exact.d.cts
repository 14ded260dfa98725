/** True only for the very same type. Assignment would accept `any`. */
export type Exact<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

export function typeOf<Actual>(value: Actual): { is<Expected>(same: Exact<Actual, Expected>): void };
