import { GATE } from '../simulator/config.ts';
import { scenario } from '../simulator/scenario.ts';

const FROZEN = 'Merges in lib are frozen: A release.';
const LATER = 'It will then be tested, and needs no new approval.';

scenario(
  'a freeze takes its changes out of the way, and they are tested anew when it ends',
  {},
  `
  > propose L in lib; approve A L B
  start test for A
  start test for B on A L
  start test for L on A
  > pass L
  > sluice freeze-merges gate lib
  report L: [gate] It waits for a freeze to end. ${FROZEN} ${LATER}
  cancel test for B
  start test for B on A
  says gate has the freeze ID. ${FROZEN}
  > sluice why gate L
  says It is out of its queue, and is not being tested. It waits for a freeze to end. ${FROZEN}
  > pass A B
  merge A
  merge B
  report A: [gate] Passed. test: SUCCESS
  report B: [gate] Passed. test: SUCCESS
  > kill n1; boot n1; wait 5s; sluice thaw gate
  start test for L
  says gate has ended the freeze ID.
  > pass L
  merge L
  report L: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'what depends on a frozen change waits with it, and an exemption lets both through',
  {},
  `
  > sluice freeze-merges gate lib
  says gate has the freeze ID. ${FROZEN}
  > propose L in lib; propose M in lib; propose A needs L; approve M L A
  report A: [gate] It waits for L, which it depends on and which is frozen ${LATER}
  report L: [gate] It waits for a freeze to end. ${FROZEN} ${LATER}
  report M: [gate] It waits for a freeze to end. ${FROZEN} ${LATER}
  > sluice promote gate M
  refuses A freeze stops M. "sluice exempt" lets it through.
  > sluice exempt gate A
  start test for A on L
  start test for L
  says A may merge through every freeze of gate.
  > pass L A
  merge L
  merge A
  report A: [gate] Passed. test: SUCCESS
  report L: [gate] Passed. test: SUCCESS
  # An approval that has lapsed in the meantime merges nothing.
  > propose M
  > sluice thaw
  says gate has ended the freeze ID.
`,
);

const everyMinute = {
  reason: 'A deployment.',
  repeats: { from: '10 * * * * *', until: '20 * * * * *' },
  unlessSubject: { regex: 'HOT', negate: false },
};

scenario(
  'a freeze on a schedule begins and ends by itself, and lets urgent subjects through',
  { pipelines: { gate: { ...GATE, freezes: [everyMinute] } } },
  `
  > approve A
  start test for A
  > wait 12s
  report A: [gate] It waits for a freeze to end. Merges are frozen until TIME: A deployment. ${LATER}
  cancel test for A
  > approve HOT; wait 1s; pass HOT
  merge HOT
  report HOT: [gate] Passed. test: SUCCESS
  start test for HOT
  > sluice thaw gate
  refuses gate has no freeze that an operator has ordered. "sluice status" shows the freezes. One that is in the configuration is ended there.
  > wait 8s
  start test for A
  > pass A
  merge A
  report A: [gate] Passed. test: SUCCESS
`,
);
