hwtree_plugin(od-board.model ${CMAKE_CURRENT_LIST_DIR}/model.c LINK hwtree-od-example)
