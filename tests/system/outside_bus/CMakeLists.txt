cmake_minimum_required(VERSION 3.22)
project(pigeonholes C)
find_package(hwtree 0.1 REQUIRED)

hwtree_plugin(cabinet cabinet.c)
hwtree_plugin(dial dial.c)
hwtree_description(echo-line.cfg)
add_custom_target(list-drivers COMMAND hwtree::command drivers)
