import { backoffMs, messageOf, sleep, systemClock, type Clock } from '../../core/index.js';
import { WordList } from '../../pipeline/index.js';
import { startStudio, type StudioController } from '../../studio/index.js';
import { calibrationOf } from '../hand.js';
import { iotOptionsOf } from '../broker-flags.js';
import { readLiveFlags, type LiveFlags } from '../live-flags.js';
import { Reporter } from '../report.js';
import type { PipelineEvent } from '../local-pipeline/events.js';
import {
  checkPartOptions,
  partsOf,
  type PartOptions,
  type PipelineOptions,
} from '../local-pipeline/parts.js';
import { LocalPipeline } from '../local-pipeline/local-pipeline.js';
import { UsageError } from '../usage.js';

/** Relative to dist/, where this code runs. */
const PAGE = new URL('studio/', import.meta.url);
const MIN_TOKEN_LENGTH = 16;

export interface StudioFlags extends Omit<PartOptions, 'listen'>, LiveFlags {
  host?: string;
  port?: number;
  token?: string;
  json?: boolean;
}

/** Serves the page until the signal fires, and keeps a pipeline running behind it. `clock` times a silent hand. */
export async function studio(
  flags: StudioFlags,
  signal: AbortSignal,
  { page = PAGE, clock }: { page?: URL; clock?: Clock } = {},
): Promise<void> {
  checkUsage(flags);
  // A wrong file will not get better by trying again.
  const [{ handedness = 'right' }] = await Promise.all([calibrationOf(flags), iotOptionsOf(flags)]);
  const live = await readLiveFlags(flags);
  const never = new WordList(live?.never ?? []);
  const words = live?.words?.filter((word) => never.find(word).length === 0);
  const parts = partsOf({ ...flags, listen: true });
  using reporter = new Reporter(flags.json ?? false);
  reporter.show({ type: 'parts', ...parts });

  const { host, port, token, remote } = flags;
  const setup = { parts, handedness, remote, live: live !== undefined };
  await using server = await startStudio({ ...setup, page, words, host, port, token });
  const { controller, url } = server;
  reporter.show({ type: 'ready', url });

  const onEvent = (event: PipelineEvent): void => {
    controller.report(event);
    reporter.show(event);
  };
  const onPart: PipelineOptions['onPart'] = (part, problem) => controller.setProblem(part, problem);
  const onOther: PipelineOptions['onOther'] = (event) => controller.report(event);
  const options = {
    ...flags,
    live,
    listen: false,
    waitForHand: true,
    clock,
    signal,
    onEvent,
    onPart,
    onOther,
  };
  let lastFailure = '';
  for (let attempt = 0; !signal.aborted; attempt++) {
    try {
      await using pipeline = await LocalPipeline.start(options);
      const startedAt = systemClock.now();
      await serve(pipeline, controller, reporter).finally(() => {
        if (systemClock.now() - startedAt > 60_000) attempt = 0;
      });
    } catch (error) {
      if (signal.aborted) return;
      if (error instanceof UsageError) throw error;
      const message = messageOf(error);
      if (message !== lastFailure) reporter.logger.warn(`${message} The studio keeps trying.`);
      lastFailure = message;
    }
    await sleep(systemClock, backoffMs(attempt, 1000, 30_000), signal);
  }
}

/** Rejects when the pipeline fails. Typing works from the start, and speech once the engine is there. */
async function serve(
  pipeline: LocalPipeline,
  controller: StudioController,
  reporter: Reporter,
): Promise<never> {
  const ended = new AbortController();
  const { signal } = ended;
  const loadSpeech = async (): Promise<void> => {
    for (let attempt = 0; ; attempt++) {
      try {
        await pipeline.listen();
        return signal.aborted ? undefined : controller.setSpeech({ status: 'ready' });
      } catch (error) {
        if (signal.aborted) return;
        controller.setSpeech({ status: 'failed', message: messageOf(error) });
        if (attempt === 0) reporter.logger.warn(`${messageOf(error)} Typing still works.`);
      }
      await sleep(systemClock, backoffMs(attempt, 20_000, 600_000), signal);
    }
  };
  controller.attach(pipeline);
  loadSpeech().catch(() => {}); // Only its sleep rejects, when the pipeline has ended.
  return pipeline.failed.finally(() => {
    ended.abort();
    controller.detach();
  });
}

function checkUsage(flags: StudioFlags): void {
  if (flags.host?.trim() === '') throw new UsageError('--host is empty. Give an address such as 0.0.0.0.');
  if (flags.token !== undefined && flags.token.length < MIN_TOKEN_LENGTH) {
    throw new UsageError(
      `The token needs at least ${MIN_TOKEN_LENGTH} characters. Leave it out for a random one.`,
    );
  }
  checkPartOptions(flags);
}
