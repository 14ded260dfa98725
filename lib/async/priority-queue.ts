export interface Queued {
  readonly id: number;
  readonly settings: { readonly priority: number };
}

function before(a: Queued, b: Queued): boolean {
  const difference = a.settings.priority - b.settings.priority;
  return difference === 0 ? a.id < b.id : difference > 0;
}

/**
 * Highest priority first, then oldest first. Items that arrive already in that order, as nearly
 * all do, go through a plain list; only the others pay for the heap.
 */
export class PriorityQueue<Item extends Queued> {
  private list: (Item | undefined)[] = [];
  private head = 0;
  private readonly heap: Item[] = [];

  get size(): number {
    return this.list.length - this.head + this.heap.length;
  }

  push(item: Item): void {
    const { list, heap } = this;
    if (this.head === list.length || before(list[list.length - 1] as Item, item)) {
      list.push(item);
      return;
    }
    let at = heap.length;
    for (; at > 0 && before(item, heap[(at - 1) >> 1]); at = (at - 1) >> 1) heap[at] = heap[(at - 1) >> 1];
    heap[at] = item;
  }

  shift(): Item | undefined {
    const first = this.head < this.list.length ? this.list[this.head] : undefined;
    if (this.heap.length > 0 && (!first || before(this.heap[0], first))) return this.popHeap();
    if (!first) return undefined;
    this.list[this.head++] = undefined;
    if (this.head >= 1024 && this.head * 2 >= this.list.length) {
      this.list = this.list.slice(this.head);
      this.head = 0;
    }
    return first;
  }

  private popHeap(): Item {
    const { heap } = this;
    const top = heap[0];
    const last = heap.pop() as Item;
    if (heap.length === 0) return top;
    let at = 0;
    for (let child = 1; child < heap.length; child = at * 2 + 1) {
      if (child + 1 < heap.length && before(heap[child + 1], heap[child])) child++;
      if (!before(heap[child], last)) break;
      heap[at] = heap[child];
      at = child;
    }
    heap[at] = last;
    return top;
  }
}
