import { checkRange } from '../../core/index.js';
import { serviceError, type BedrockError } from './errors.js';
import { streamFault, type BedrockFault } from './faults.js';

interface Plan {
  count: number;
  refusal?: BedrockError;
  fault?: BedrockFault;
}

/** The failures that a test has ordered for coming requests, in the order given. */
export class Plans {
  readonly #plans: Plan[] = [];

  refuse(refusal: BedrockError, count: number): void {
    serviceError(refusal); // Throws for a wrong name, while the test can still see where it came from.
    this.#plans.push({ refusal, count: checkRange('count', count, 1, Infinity) });
  }

  fail(fault: BedrockFault, count: number): void {
    streamFault(fault);
    this.#plans.push({ fault, count: checkRange('count', count, 1, Infinity) });
  }

  forStream(): Omit<Plan, 'count'> {
    return this.#take(0) ?? {};
  }

  /** Faults are for Nova Sonic streams, so another request passes them by. */
  forCall(): BedrockError | undefined {
    return this.#take(this.#plans.findIndex(({ refusal }) => refusal))?.refusal;
  }

  #take(index: number): Plan | undefined {
    const plan = this.#plans[index];
    if (plan && --plan.count <= 0) this.#plans.splice(index, 1);
    return plan;
  }
}
