title: "spacy-parsekit"
description: >-
  Train, score and package parsers. Change a variable like this, with the dot:
  spacy project run ud . --vars.parser arc_standard

# Write paths with forward slashes, also on Windows: Weasel reads a backslash as an escape.
vars:
  # For a language that spaCy lacks, use xx.
  lang: "en"
  # The GPU that trains, parses and labels. -1 is the CPU.
  gpu: -1
  # More arguments for `spacy train`. On the command line, open the value with a space, or it is
  # taken for a flag: --vars.overrides " --training.max_steps 2000".
  overrides: ""
  # What `spacy package` builds: wheel, sdist or none.
  build: "wheel"

  # ud and ud-transformer. `source` is a local folder, or the address of a UD repository's files.
  # A split that comes in parts (train-a, train-b) is joined.
  parser: "biaffine"
  treebank: "en_ewt"
  source: "https://raw.githubusercontent.com/UniversalDependencies/UD_English-EWT/4c89b5833a70aa5ed3a00bad2f23f57992cc7df8"
  checksums: "en_ewt-ud-train.conllu=fa9865539033efcf99ea90f8b93d6646,en_ewt-ud-dev.conllu=cb1da95ff28a449cb9bc286c922e15e1,en_ewt-ud-test.conllu=01630da0129f8600ef761dbcfd18b9e2"

  # ptb and ptb-transformer. `ptb_source` is CRAFT's address, or a local folder that holds either
  # the WSJ's sections or train, dev and test parts.
  ptb_parser: "constituency"
  ptb_treebank: "craft"
  ptb_source: "https://raw.githubusercontent.com/UCDenver-ccp/CRAFT/2abe82b8/structural-annotation/treebank/penn"

  # ccg. `ccg_source` is a local folder of AUTO files: CCGbank's sections, or train, dev and test.
  ccg_treebank: "ccg"
  ccg_source: "assets/ccg-source"

  # The pretrained encoder of the transformer and distillation workflows. "auto" is RoBERTa for
  # English, and XLM-RoBERTa for any other language.
  encoder: "auto"

  # Distillation. ud-distill takes its treebank as ud does, and ptb-distill as ptb does.
  # A folder of .txt files, with a paragraph or a sentence on each line.
  text: "assets/text"
  # About how many words of it to label, sampled evenly over its files. 0 is all of it.
  words: 1200000
  # Treebanks of other languages for the teacher: files or folders, with commas between.
  helpers: ""
  # Any pipeline that gives trees. With "auto" it is trained, or is what `teacher` trained.
  teacher: "auto"
  # A pipeline with other labels, which the student learns too: see docs/distillation.md.
  second_teacher: ""
  # Files of forms and lemmas. "auto" is spacy-lookups-data's, if installed, and "" is none.
  word_lists: "auto"
  # For the model card: who made the treebank and the text, as a line or a Markdown file.
  credits: ""
  # As `overrides`, which reach the student, but for the teacher.
  teacher_overrides: ""

  # teacher and distill, which are the steps of ud-distill apart. `gold` and `dev` are treebank files
  # or folders, with commas between. `factory` is parsekit_biaffine, parsekit_constituency, or
  # parsekit_joint for both.
  factory: "parsekit_biaffine"
  gold: "assets/en_ewt/train.conllu"
  dev: "assets/en_ewt/dev.conllu"
  silver: "assets/silver"

directories: ["assets", "runs", "packages"]

assets:
  - dest: "assets/en_ewt/train.conllu"
    url: "https://raw.githubusercontent.com/UniversalDependencies/UD_English-EWT/4c89b5833a70aa5ed3a00bad2f23f57992cc7df8/en_ewt-ud-train.conllu"
    checksum: "fa9865539033efcf99ea90f8b93d6646"
  - dest: "assets/en_ewt/dev.conllu"
    url: "https://raw.githubusercontent.com/UniversalDependencies/UD_English-EWT/4c89b5833a70aa5ed3a00bad2f23f57992cc7df8/en_ewt-ud-dev.conllu"
    checksum: "cb1da95ff28a449cb9bc286c922e15e1"
  - dest: "assets/en_ewt/test.conllu"
    url: "https://raw.githubusercontent.com/UniversalDependencies/UD_English-EWT/4c89b5833a70aa5ed3a00bad2f23f57992cc7df8/en_ewt-ud-test.conllu"
    checksum: "01630da0129f8600ef761dbcfd18b9e2"

workflows:
  ud: [ud-assets, ud-train, ud-evaluate, ud-package]
  ptb: [ptb-assets, ptb-train, ptb-evaluate, ptb-package]
  ccg: [ccg-assets, ccg-train, ccg-evaluate]
  distill: [label, student]

# A command with quotes runs through training.launch, which removes them on Windows.
commands:
  - name: smoke
    help: "Run the ud workflow offline on a tiny treebank, in under a minute"
    script:
      - "python -m spacy_parsekit.training.assets sample samples/tiny.conllu assets/tiny-source"
      - "python -m spacy_parsekit.training.launch spacy project run ud . --force --vars.treebank tiny --vars.source assets/tiny-source --vars.parser ${vars.parser} --vars.gpu ${vars.gpu} --vars.build none --vars.overrides ' --training.max_steps=40 --training.eval_frequency=40 --training.optimizer.learn_rate.warmup_steps=2'"

  - name: ud-assets
    help: "Fetch or copy a UD treebank, and stop if a checksum is wrong"
    script:
      - "python -m spacy_parsekit.training.launch spacy_parsekit.training.assets ud '${vars.source}' ${vars.treebank} assets/${vars.treebank} ${vars.checksums}"

  - name: ud-train
    help: "Train a dependency parser"
    script:
      - "python -m spacy_parsekit.training.launch spacy train configs/${vars.parser}.cfg --output runs/${vars.treebank}_${vars.parser} --paths.train assets/${vars.treebank}/train.conllu --paths.dev assets/${vars.treebank}/dev.conllu --nlp.lang ${vars.lang} --gpu-id ${vars.gpu} ${vars.overrides}"
    deps: ["configs/${vars.parser}.cfg", "assets/${vars.treebank}/train.conllu", "assets/${vars.treebank}/dev.conllu"]
    outputs: ["runs/${vars.treebank}_${vars.parser}/model-best"]

  - name: ud-evaluate
    help: "Score it on the test set, with gold words"
    script:
      - "python -m spacy_parsekit.training.launch --gpu-id ${vars.gpu} spacy_parsekit parse assets/${vars.treebank}/test.conllu --model runs/${vars.treebank}_${vars.parser}/model-best -o runs/${vars.treebank}_${vars.parser}/test.conllu"
      - "python -m spacy_parsekit evaluate assets/${vars.treebank}/test.conllu runs/${vars.treebank}_${vars.parser}/test.conllu"

  - name: ud-package
    help: "Make it a Python package"
    script:
      - "python -m spacy_parsekit.training.package runs/${vars.treebank}_${vars.parser} packages --build ${vars.build} --force"

  - name: ud-transformer
    help: "Run the ud workflow over a pretrained encoder"
    script:
      - "python -m spacy_parsekit.training.launch spacy project run ud . --vars.parser transformer_dependencies --vars.lang ${vars.lang} --vars.gpu ${vars.gpu} --vars.build ${vars.build} --vars.treebank ${vars.treebank} --vars.source '${vars.source}' --vars.checksums ${vars.checksums} --vars.overrides ' --encoder.name=${vars.encoder} ${vars.overrides}'"

  - name: ptb-assets
    help: "Fetch CRAFT, or split a local treebank (WSJ: 02-21, 22, 23)"
    script:
      - "python -m spacy_parsekit.training.launch spacy_parsekit.training.assets ptb '${vars.ptb_source}' assets/${vars.ptb_treebank}"

  - name: ptb-train
    help: "Train a constituency parser"
    script:
      - "python -m spacy_parsekit.training.launch spacy train configs/${vars.ptb_parser}.cfg --output runs/${vars.ptb_treebank}_${vars.ptb_parser} --paths.train assets/${vars.ptb_treebank}/train.ptb --paths.dev assets/${vars.ptb_treebank}/dev.ptb --nlp.lang ${vars.lang} --gpu-id ${vars.gpu} ${vars.overrides}"
    deps: ["configs/${vars.ptb_parser}.cfg", "assets/${vars.ptb_treebank}/train.ptb", "assets/${vars.ptb_treebank}/dev.ptb"]
    outputs: ["runs/${vars.ptb_treebank}_${vars.ptb_parser}/model-best"]

  - name: ptb-evaluate
    help: "Score it on the test set, with gold words"
    script:
      - "python -m spacy_parsekit.training.launch --gpu-id ${vars.gpu} spacy_parsekit parse assets/${vars.ptb_treebank}/test.ptb --model runs/${vars.ptb_treebank}_${vars.ptb_parser}/model-best -o runs/${vars.ptb_treebank}_${vars.ptb_parser}/test.ptb"
      - "python -m spacy_parsekit evaluate assets/${vars.ptb_treebank}/test.ptb runs/${vars.ptb_treebank}_${vars.ptb_parser}/test.ptb"

  - name: ptb-package
    help: "Make it a Python package"
    script:
      - "python -m spacy_parsekit.training.package runs/${vars.ptb_treebank}_${vars.ptb_parser} packages --build ${vars.build} --force"

  - name: ptb-transformer
    help: "Run the ptb workflow over a pretrained encoder"
    script:
      - "python -m spacy_parsekit.training.launch spacy project run ptb . --vars.ptb_parser transformer_constituency --vars.lang ${vars.lang} --vars.gpu ${vars.gpu} --vars.build ${vars.build} --vars.ptb_treebank ${vars.ptb_treebank} --vars.ptb_source '${vars.ptb_source}' --vars.overrides ' --encoder.name=${vars.encoder} ${vars.overrides}'"

  - name: ccg-assets
    help: "Split a local CCG treebank (CCGbank: 02-21, 00, 23)"
    script:
      - "python -m spacy_parsekit.training.launch spacy_parsekit.training.assets ccg '${vars.ccg_source}' assets/${vars.ccg_treebank}"

  - name: ccg-train
    help: "Train the CCG parser"
    script:
      - "python -m spacy_parsekit.training.launch spacy train configs/ccg.cfg --output runs/${vars.ccg_treebank} --paths.train assets/${vars.ccg_treebank}/train.auto --paths.dev assets/${vars.ccg_treebank}/dev.auto --nlp.lang ${vars.lang} --gpu-id ${vars.gpu} ${vars.overrides}"
    deps: ["configs/ccg.cfg", "assets/${vars.ccg_treebank}/train.auto", "assets/${vars.ccg_treebank}/dev.auto"]
    outputs: ["runs/${vars.ccg_treebank}/model-best"]

  - name: ccg-evaluate
    help: "Score it on the test set, with gold words"
    script:
      - "python -m spacy_parsekit.training.launch --gpu-id ${vars.gpu} spacy_parsekit parse assets/${vars.ccg_treebank}/test.auto --model runs/${vars.ccg_treebank}/model-best -o runs/${vars.ccg_treebank}/test.auto"
      - "python -m spacy_parsekit evaluate assets/${vars.ccg_treebank}/test.auto runs/${vars.ccg_treebank}/test.auto"

  - name: ud-distill
    help: "From a UD treebank and plain text to a packaged fast parser; a rerun goes on where it stopped"
    script:
      - "python -m spacy_parsekit.training.launch --gpu-id ${vars.gpu} spacy_parsekit.training.distill ud --source '${vars.source}' --treebank ${vars.treebank} --checksums ${vars.checksums} --lang '${vars.lang}' --gpu '${vars.gpu}' --text '${vars.text}' --helpers '${vars.helpers}' --encoder '${vars.encoder}' --teacher '${vars.teacher}' --second_teacher '${vars.second_teacher}' --words '${vars.words}' --word_lists '${vars.word_lists}' --credits '${vars.credits}' --build '${vars.build}' --overrides '${vars.overrides}' --teacher_overrides '${vars.teacher_overrides}'"

  - name: ptb-distill
    help: "The same from a treebank of brackets"
    script:
      - "python -m spacy_parsekit.training.launch --gpu-id ${vars.gpu} spacy_parsekit.training.distill ptb --source '${vars.ptb_source}' --treebank ${vars.ptb_treebank} --lang '${vars.lang}' --gpu '${vars.gpu}' --text '${vars.text}' --helpers '${vars.helpers}' --encoder '${vars.encoder}' --teacher '${vars.teacher}' --second_teacher '${vars.second_teacher}' --words '${vars.words}' --word_lists '${vars.word_lists}' --credits '${vars.credits}' --build '${vars.build}' --overrides '${vars.overrides}' --teacher_overrides '${vars.teacher_overrides}'"

  - name: teacher
    help: "Train a teacher over a pretrained encoder"
    script:
      - "python -m spacy_parsekit.training.launch --gpu-id ${vars.gpu} spacy_parsekit.training.distill teacher --folder runs --lang '${vars.lang}' --gpu '${vars.gpu}' --gold '${vars.gold}' --dev '${vars.dev}' --factory '${vars.factory}' --encoder '${vars.encoder}' --helpers '${vars.helpers}' --teacher_overrides '${vars.overrides} ${vars.teacher_overrides}'"

  - name: label
    help: "Label plain text with the teacher"
    script:
      - "python -m spacy_parsekit.training.launch --gpu-id ${vars.gpu} spacy_parsekit.training.distill label --folder runs --lang '${vars.lang}' --gpu '${vars.gpu}' --gold '${vars.gold}' --dev '${vars.dev}' --factory '${vars.factory}' --encoder '${vars.encoder}' --text '${vars.text}' --teacher '${vars.teacher}' --second_teacher '${vars.second_teacher}' --silver '${vars.silver}' --words '${vars.words}'"

  - name: student
    help: "Train the fast model on the labelled text and the gold trees"
    script:
      - "python -m spacy_parsekit.training.launch --gpu-id ${vars.gpu} spacy_parsekit.training.distill student --folder runs --lang '${vars.lang}' --gpu '${vars.gpu}' --gold '${vars.gold}' --dev '${vars.dev}' --factory '${vars.factory}' --encoder '${vars.encoder}' --text '${vars.text}' --second_teacher '${vars.second_teacher}' --silver '${vars.silver}' --word_lists '${vars.word_lists}' --overrides '${vars.overrides}'"

  - name: bundle
    help: "Put the student into a checkout of this package, as its English model"
    script:
      - "python -m spacy_parsekit.training.bundling runs/student/model-best spacy_parsekit/model"
