/** Everyday English, which a signer has signs for and would not spell. The list is model-labelled, not from a corpus. */
const COMMON = `
a able about above accept across act action active actually add address admit adult affect afraid after afternoon
afterward again against age ago agree ahead air alarm alive all allow almost alone along already alright also
although always am amazing among amount an and angry animal another answer any anybody anyone anything anyway
anywhere apart appear apple apply are area argue arm around arrive art article as ask at attack attention audience
autumn available average avoid away baby back bad bag ball bank base basic be beach bear beat beautiful because
become bed been before began begin begun behind being believe below beside best better between beyond big billion
bird birth bit black block blood blow blue board boat body book born borrow both bottle bottom bought box boy brain
branch bread break breakfast breath bridge brief bright bring broad broke broken brother brought brown bubble build
built burn bury business busy but buy by call calm came camera can cancel cannot car card care careful carry case
catch caught cause center centre century certain chair challenge chance change chapter charge cheap check child
children choice choose chose church circle city class clean clear climb clock close clothes cloud clue coast coffee
cold collect college color colour come comfortable common community company compare complete computer condition
consider contain continue control cook cool copy corner correct cost could count country couple course cover crack
create cross crowd culture current customer cut dance danger dangerous dark data date daughter day dead deal dear
death decide decision deep definitely degree deliver depend describe design detail develop did die difference
different difficult dig dinner direct direction discover discuss distance dive divide do doctor does dog dollar done
door double doubt down draw dream dress drink drive drop dry during each early earth easily east easy eat edge
education effect effort eight eighteen eighty either eleven else empty end energy enjoy enough enter entire equal
escape especially even evening event eventually ever every everybody everyone everything everywhere exact example
except excite excuse exist expect expensive experience explain extra eye face fact fail fair fall family famous far
farm fast father favorite favourite fear feed feel feet fell felt few field fifteen fifth fifty fight figure fill
film final find fine finger finish fire first fish five flat flight float floor flow flower fly focus follow food
foot for force foreign forest forget form forty forward found four fourteen fourth free fresh friend from front
fruit full fun funny further future game garden gas gather gave general gentle gently get girl give given glad glass
glow go goal going gold gone good goodbye got government great green grew ground group grow grown guess guest had
hair half hand hang happen happy hard has have he head health hear heard heart heat heavy height held hello help her
here herself hide high hill him himself his history hit hold hole holiday home hope horse hospital hot hotel hour
house how however huge human hundred hungry hurry hurt husband i ice idea if image imagine important improve in
include increase indeed information inside instead interest into introduce invite is island issue it item its itself
job join journey jump just keep kept key kid kilometer kilometre kind king kitchen knew know knowledge known lady
lake land language large last late laugh law lay lead learn least leave left leg length less lesson let letter level
lie life lift light like likely limit line liquid list listen little live local long look loose lose lost lot loud
love low luck lunch machine made main major make man manage many map mark market matter may maybe me mean meant
measure meet melt member memory men mention message metal meter method metre middle might mile milk million mind
minute miss mistake model modern moment money month moon more morning most mother mount mountain mouth move mr mrs ms much
music must my myself name narrow nation national natural nature near necessary need neither never new news next nice
night nine nineteen ninety no nobody noise none nor normal north not note nothing notice now number object ocean of
off offer office often oh ok okay old on once one only open opinion or order ordinary other our ourselves out
outside over own page paid pain paint pair pale paper parent park part particular party pass past path pattern pay
peace people percent perfect perhaps period person phone photo photograph pick picture piece place plain plan planet
plant plate play please plenty point police poor popular position possible power practice prepare present press
pressure pretty price print private probably problem process produce product program project promise proper protect
proud prove provide public pull purpose push put quarter question quick quiet quite rain raise ran range rate rather
reach read ready real realise realize reason receive recent record red remain remember remove repeat reply report
research rest result return rich ride right ring rise river road rock roll room rose rough round rule run safe said
sale same sat save saw say school science scientist screen sea search season seat second section see seem seen sell
send sense sent sentence separate serious serve service set seven seventeen seventy several shake shall shape share
sharp she shell shine ship shook shop short should shoulder shout show shown side sign silent similar simple simply
since sing single sister sit situation six sixteen sixty size skin sky sleep slide slight slope slow small smell
smile smoke snow so social soft soil sold solid some somebody someone something sometimes somewhere son song soon
sorry sort sound south space speak special speed spell spend spent spoke spread spring square st stage stand
standard star start state station stay step stick sticky still stone stood stop store storm story straight strange
street strong student study stuff subject success such sudden suggest summer sun sunset supply support suppose sure
surface surprise sweet swell system table take taken talk tall taste taught teach team tell temperature ten term
test than thank that the their them themselves then there therefore these they thick thin thing think third thirteen
thirty this those though thought thousand three threw through throw ticket time tiny tired to today together told
tomorrow tonight too took top topic total touch toward town track trade train trap travel tray treat tree trip
trouble true trust truth try turn twelve twenty twice two type under underground understand understood unless until
up upon us use useful usual value various very video view village visit voice wait wake walk wall want war warm warn
was wash watch water wave way we wear weather week weekend weight welcome well went were west what whatever wheel
when whenever where whether which while white who whole whose why wide wife wild will win wind window winter wish
with within without woman women wonder wonderful wood word work world worry worse worst worth would write written
wrong wrote yard yeah year yellow yes yesterday yet you young your yourself zero`;

const ENDINGS = [/s$|'\w+$/, /n't$/, /(?:es|ed|ing|ers?|est|ly|ful|ness|ment)$/];

let words: Set<string> | undefined;

/** Whether a word in lower case is an everyday one, or a form of one. */
export function isCommon(word: string): boolean {
  const common = (words ??= new Set(COMMON.trim().split(/\s+/)));
  // A stem may have lost or gained a letter: "making", "cities", "stopped".
  const forms = (stem: string): string[] => [
    stem,
    `${stem}e`,
    stem.replace(/i$/, 'y'),
    stem.replace(/(.)\1$/, '$1'),
  ];
  const stems = ENDINGS.map((ending) => word.replace(ending, '')).filter(
    (stem) => stem.length > 1 || word.includes("'"),
  );
  return common.has(word) || word === "won't" || stems.flatMap(forms).some((stem) => common.has(stem));
}
