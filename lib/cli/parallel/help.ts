export const HELP = `Usage: clpr parallel [flags] [command] [::: values | :::: files]...

Runs a command for each input, as GNU parallel does. With no ::: the inputs are the lines of stdin.

Placeholders:
  {} {.} {/} {//} {/.}     the input; without extension; its name; its folder; its name without extension
  {#} {%}                  the job's number; its slot
  {1} {-1} {2/.} {name}    one source or column, by position or by its --header
  -I TEXT, --plus          another spelling of {}; more placeholders

Input:
  -a FILE, --link, :::+    read values from a file; pair the sources in place of combining them
  -0, -d TEXT              what ends a value
  -C REGEXP, --csv         split lines into columns; --header : names them
  --trim lr, -r, -E TEXT   trim blanks; skip empty lines; stop at this line
  --shuf, --skip-first-line, --arg-sep TEXT, --arg-file-sep TEXT
  -n N, -N N, -L N         that many inputs for each job
  -X, -m, --xargs, -s N    as many as fit
  --pipe, --pipepart       give each job a block of stdin, or of a file, as its stdin (--cat: as a file)
  --block SIZE, --recstart TEXT, --recend TEXT, --regexp, --rrs

Running:
  -j N                     jobs at once: 4, 0 for no limit, +2, -1, 50% or a file (default: the usable CPUs)
  -q                       quote the command's own words
  --halt now,fail=1        when to stop: now or soon, and fail, success or done, with a count or a percentage
  --retries N              tries in all
  --timeout TIME           seconds, a time such as 5m, or a percentage of the median
  --delay TIME, --memfree SIZE, --workdir FOLDER, --nice N, --tty, --tmpdir FOLDER
  --max-memory SIZE        kill a job that holds more

Output:
  -k                       in the order of the inputs
  --tag, --tagstring TEXT  before each line
  --line-buffer, -u        by lines, or unbuffered, in place of by jobs
  --dry-run, -v, -t        print the commands: in place of running them, on stdout, on stderr
  --bar, --eta, --progress
  --results PATH           save it in files, or in one .csv, .tsv or .json file
  --joblog FILE            log each job, for --resume, --resume-failed and --retry-failed
  --trace FILE             write a timeline of the jobs here, for Perfetto
  --journal FILE           store each success with its output, and run only the rest next time

Examples:
  $ clpr parallel gzip ::: *.log
  $ find . -name '*.wav' -print0 | clpr parallel -0 --bar flac {} -o {.}.flac
  $ clpr parallel --pipepart -a big.txt -k grep needle

Exit status: the number of jobs that failed, up to 101. Wrong use gives 2, before anything runs.`;
