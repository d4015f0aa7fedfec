const ENGLISH = `
  a about above after again against all also am an and another any anybody anyone anything are aren as at
  be because been before being below between both but by can cannot could couldn d did didn do does doesn
  doing don done down during each either else ever every few for from further had hadn has hasn have haven
  having he her here hers herself him himself his how however i if in into is isn it its itself just ll m
  many may me might more most much must my myself neither no nor not now of off on once only onto or other
  our ours ourselves out over own please re s same shall she should shouldn so some somebody someone
  something such t tell than that the their theirs them themselves then there these they this those through
  thus to too uh um under until up upon us ve very was wasn we were weren what when where whether which while
  who whom whose why will with within without would wouldn yet you your yours yourself yourselves`;
const CHINESE_AND_JAPANESE = '的 了 是 在 吗 呢 和 有 我 你 他 她 它 这 那 何 什么 です ます すか';

/** Words that say nothing of a question's subject. Only queries drop them, so the list is no part of the file's format. */
export const STOP_WORDS: ReadonlySet<string> = new Set(
  `${ENGLISH} ${CHINESE_AND_JAPANESE}`.trim().split(/\s+/),
);
