# cmake -DPROGRAM=hwtree -DFOLDER=man1 -DDATE=2001-02-03 -P ManualPages.cmake
# Writes the manual pages of the command from its own help, so that the two cannot differ.

function(ask result)
  execute_process(COMMAND ${PROGRAM} ${ARGN} OUTPUT_VARIABLE text COMMAND_ERROR_IS_FATAL ANY)
  set(${result} "${text}" PARENT_SCOPE)
endfunction()

# Help is a usage line, a summary, and then paragraphs and titled lists.
function(write_page name help ending)
  string(REPLACE "\\" "\\e" help "${help}")
  string(REPLACE "-" "\\-" help "${help}")
  if(NOT help MATCHES "^Usage: ([^\n]+)\n\n([^\n]+)\\.\n(.*)$")
    message(FATAL_ERROR "The help for ${name} does not begin with a usage line and a summary")
  endif()
  set(usage "${CMAKE_MATCH_1}")
  set(summary "${CMAKE_MATCH_2}")
  set(body "${CMAKE_MATCH_3}")
  string(REGEX REPLACE "\n([.'])" "\n\\\\&\\1" body "${body}")
  string(REGEX REPLACE "\n  ([^ \n]+( [^ a-z\n][^ \n]*| [^ \n]+\\|[^ \n]+)*) +" "\n.TP\n\\\\fB\\1\\\\fR\n" body "${body}")
  string(REGEX MATCHALL "\n[A-Z][A-Za-z ]*:\n" titles "${body}")
  foreach(title IN LISTS titles)
    string(REGEX REPLACE "[\n:]" "" heading "${title}")
    string(TOUPPER "${heading}" heading)
    string(REPLACE "\n${title}" "${title}" body "${body}")
    string(REPLACE "${title}" "\n.SH ${heading}\n" body "${body}")
  endforeach()
  string(REPLACE "\n\n" "\n.PP\n" body "${body}")
  string(TOUPPER ${name} title)
  file(WRITE ${FOLDER}/${name}.1 ".TH ${title} 1 ${DATE} \"${version}\"\n.nh\n.ad l\n.SH NAME\n${name} \\- ${summary}\n"
             ".SH SYNOPSIS\n${usage}\n.SH DESCRIPTION\n${summary}.${body}${ending}")
endfunction()

file(REMOVE_RECURSE ${FOLDER})
ask(version --version)
string(STRIP "${version}" version)
ask(overview --help)
string(REGEX MATCHALL "\n  [a-z][a-z-]*" commands "${overview}")
list(TRANSFORM commands STRIP)

set(others "")
foreach(command IN LISTS commands)
  ask(help ${command} --help)
  write_page(hwtree-${command} "${help}" ".SH SEE ALSO\n.BR hwtree (1)\n")
  string(APPEND others ".BR hwtree\\-${command} (1),\n")
endforeach()

file(READ ${CMAKE_CURRENT_LIST_DIR}/hwtree.1.ending ending)
write_page(hwtree "${overview}" "${ending}.SH SEE ALSO\n${others}and the manual, which begins at share/doc/hwtree/README.md.\n")
